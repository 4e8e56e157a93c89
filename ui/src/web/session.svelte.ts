import { toBillingError } from '$lib';
import { pb, users } from './pocketbase';
import { explainRefusedSignIn } from './refused-sign-in';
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

  async signIn(email: string, password: string): Promise<void> {
    try {
      await users.authWithPassword(email, password);
    } catch (thrown) {
      throw explainRefusedSignIn(thrown);
    }
  }

  async signUp(email: string, password: string): Promise<void> {
    await users.create({ email, password, passwordConfirm: password });
    // The account is usable without this mail, and the dashboard offers to send it again.
    await this.requestVerification(email).catch(() => undefined);
    await this.signIn(email, password);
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
