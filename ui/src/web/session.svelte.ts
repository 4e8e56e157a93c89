import { toBillingError } from '$lib';
import { pb, users } from './pocketbase';

import { site } from './site';

interface User {
  id: string;
  email: string;
  verified: boolean;
}

function storedUser(): User | null {
  const { isValid, record } = pb.authStore;
  return isValid && record?.collectionName === site.users
    ? { id: record.id, email: record.email, verified: record.verified }
    : null;
}

class Session {
  user = $state.raw(storedUser());

  constructor() {
    pb.authStore.onChange(() => (this.user = storedUser()));
  }

  /** Starts a session in place of one that the server has just ended, or else signs out. */
  async replace(signIn: () => Promise<unknown>): Promise<void> {
    await signIn().catch(() => this.signOut());
  }

  async requestVerification(email: string): Promise<void> {
    await users.requestVerification(email);
  }

  /** Renews the token, and signs out if the server no longer accepts it. */
  async renew(): Promise<void> {
    if (!this.user) return;
    try {
      await users.authRefresh();
    } catch (thrown) {
      if ([401, 403, 404].includes(toBillingError(thrown).status)) this.signOut();
    }
  }

  signOut(): void {
    // Otherwise a renewal that is under way would sign the user in again.
    pb.cancelAllRequests();
    pb.authStore.clear();
  }
}

export const session = new Session();
