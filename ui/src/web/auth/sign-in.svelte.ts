import type { AuthMethodsList, ClientResponseError } from 'pocketbase';
import { BillingError, toBillingError } from '$lib';
import { users } from '$web/pocketbase';
import { site } from '$web/site';

type Method = 'password' | 'code' | 'provider';

/** The steps to a session, by whichever methods PocketBase's settings have switched on. */
export class SignIn {
  /** Until the server has answered, a password is assumed. */
  #methods = $state.raw<AuthMethodsList>();
  /** The first of two factors, once it has passed. */
  #first = $state.raw<{ method: Method; mfaId: string }>();
  /** The code that has been asked for. */
  code = $state.raw<{ id: string; email: string }>();
  /** The address of a new account that must be confirmed before it can sign in. */
  unconfirmed = $state('');

  constructor() {
    users.listAuthMethods().then(
      (methods) => (this.#methods = methods),
      () => undefined,
    );
  }

  get needsSecond(): boolean {
    return this.#first !== undefined;
  }

  get offersPassword(): boolean {
    return this.#methods?.password.enabled !== false && this.#first?.method !== 'password';
  }

  get offersCode(): boolean {
    return Boolean(this.#methods?.otp.enabled) && site.mail && this.#first?.method !== 'code';
  }

  get providers(): { name: string; displayName: string }[] {
    return this.#methods?.oauth2.enabled && this.#first?.method !== 'provider' ? this.#methods.oauth2.providers : [];
  }

  get takesUsername(): boolean {
    return Boolean(this.#methods?.password.identityFields?.some((field) => field !== 'email'));
  }

  async signUp(email: string, chosen: string): Promise<void> {
    // PocketBase wants a password even where nobody signs in with one.
    const password = this.offersPassword ? chosen : crypto.getRandomValues(new Uint32Array(5)).join('-');
    await users.create({ email, password, passwordConfirm: password }).catch((thrown) => {
      throw explain(thrown, { 403: 'sign_up_closed' });
    });
    if (!this.offersPassword) return this.sendCode(email);

    // The account may be usable without this mail, and the dashboard offers to send it again.
    if (site.mail) await users.requestVerification(email).catch(() => undefined);
    try {
      await this.withPassword(email, password);
    } catch (thrown) {
      if (toBillingError(thrown).code !== 'sign_in_refused' || !site.mail) throw thrown;
      this.unconfirmed = email;
    }
  }

  async withPassword(identity: string, password: string): Promise<void> {
    await this.#attempt('password', (query) => users.authWithPassword(identity, password, { query }));
    if (this.#first?.method === 'password' && this.offersCode && identity.includes('@')) await this.sendCode(identity);
  }

  async sendCode(email: string): Promise<void> {
    this.code = { id: (await users.requestOTP(email)).otpId, email };
  }

  async withCode(code: string): Promise<void> {
    await this.#attempt('code', (query) => users.authWithOTP(this.code?.id ?? '', code.trim(), { query }));
    this.code = undefined;
  }

  withProvider(provider: string): Promise<void> {
    return this.#attempt('provider', (query) => users.authWithOAuth2({ provider, query }));
  }

  restart(): void {
    this.#first = this.code = undefined;
    this.unconfirmed = '';
  }

  async #attempt(method: Method, authenticate: (query: { mfaId?: string }) => Promise<unknown>): Promise<void> {
    try {
      await authenticate({ mfaId: this.#first?.mfaId });
    } catch (thrown) {
      const mfaId: string | undefined = (thrown as ClientResponseError).response?.mfaId;
      if (!mfaId) throw explain(thrown, { 400: `wrong_${method}`, 403: 'sign_in_refused' });
      this.#first = { method, mfaId };
    }
  }
}

/** PocketBase refuses with a bare status. This gives it a code that has a translation. */
function explain(thrown: unknown, codes: Record<number, string>): BillingError {
  const error = toBillingError(thrown);
  const code = codes[error.status];
  return code ? new BillingError(error.status, 'password', { code }, thrown) : error;
}
