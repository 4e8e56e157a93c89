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

  /** The user is signed out because they have changed their password. */
  passwordChanged = $state(false);

  constructor() {
    pb.authStore.onChange(() => {
      const user = storedUser();
      if (user && !this.user) this.passwordChanged = false;
      this.user = user;
    });
  }

  /** A new password ends every session. Where it alone starts no new one, as with a second factor, the user signs in again. */
  async followPassword(email: string, password: string): Promise<void> {
    this.passwordChanged = true;
    try {
      await users.authWithPassword(email, password);
      this.passwordChanged = false;
    } catch {
      this.signOut();
    }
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
