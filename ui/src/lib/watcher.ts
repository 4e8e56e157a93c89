import type PocketBase from 'pocketbase';
import { toBillingError, type BillingError } from './errors.js';
import type { BillingState } from './types.js';

export type StateListener = (state: BillingState | null) => void;
export type ErrorListener = (error: BillingError) => void;

/** Reports the billing state of whoever is signed in: at once, and again whenever it changes. */
export class Watcher {
  private userId = '';
  private stopped = false;
  private reading = Promise.resolve();
  private readIsQueued = false;
  private subscribing = Promise.resolve();
  private unsubscribers: (() => Promise<void>)[] = [];
  private readonly leaveAuthStore: () => void;

  constructor(
    private readonly pb: PocketBase,
    private readonly read: () => Promise<BillingState>,
    private readonly onState: StateListener,
    private readonly onError: ErrorListener,
  ) {
    this.leaveAuthStore = pb.authStore.onChange(() => {
      if (this.signedInId() === this.userId) return;
      // The next user must never see the last one's state.
      if (this.userId) this.onState(null);
      this.follow();
    });
    if (this.signedInId()) this.follow();
    else this.onState(null);
  }

  /** Reads the state again. Reads run one at a time, so an older answer never replaces a newer one. */
  refresh(): Promise<void> {
    if (!this.readIsQueued) {
      this.readIsQueued = true;
      this.reading = this.reading.then(() => {
        this.readIsQueued = false;
        return this.readOnce();
      });
    }
    return this.reading;
  }

  /** Ends the realtime subscription, which lets a Node process exit. */
  stop(): Promise<void> {
    this.stopped = true;
    this.userId = '';
    this.leaveAuthStore();
    return this.resubscribe();
  }

  private signedInId(): string {
    const { isValid, isSuperuser, record } = this.pb.authStore;
    return isValid && !isSuperuser && record ? record.id : '';
  }

  private follow(): void {
    this.userId = this.signedInId();
    void this.refresh();
    void this.resubscribe();
  }

  private async readOnce(): Promise<void> {
    const userId = this.userId;
    if (!userId) return;
    try {
      const state = await this.read();
      if (userId === this.userId) this.onState(state);
    } catch (thrown) {
      if (userId === this.userId) this.onError(toBillingError(thrown));
    }
  }

  private resubscribe(): Promise<void> {
    this.subscribing = this.subscribing
      .then(async () => {
        // All at once, so that the connection closes: PocketBase refuses one that changes its user.
        await Promise.all(this.unsubscribers.splice(0).map((unsubscribe) => unsubscribe()));
        if (!this.userId) return;

        const refresh = () => void this.refresh();
        const collection = this.pb.authStore.record?.collectionName ?? 'users';
        this.unsubscribers = await Promise.all([
          this.pb.collection(collection).subscribe(this.userId, refresh),
          // Changes made while the connection was down are not sent again.
          this.pb.realtime.subscribe('PB_CONNECT', refresh),
        ]);
        refresh();
      })
      .catch((thrown) => {
        if (!this.stopped) this.onError(toBillingError(thrown));
      });
    return this.subscribing;
  }
}
