import PocketBase, { BaseAuthStore, getTokenPayload, type AuthRecord } from 'pocketbase';
import { BillingClient, type ClientOptions } from './client.js';
import { toBillingError } from './errors.js';
import type { BillingState, Catalog } from './types.js';

/** The SDK's own name, so that a cookie of its recipe is taken over. */
const COOKIE = 'pb_auth';

interface CookieOptions {
  path: string;
  sameSite: 'lax';
  httpOnly: boolean;
  secure: boolean;
  expires: Date;
}

/** The part of SvelteKit's `RequestEvent` that the hook uses. */
interface HookEvent {
  request: Request;
  url: URL;
  locals: object;
  cookies: { set(name: string, value: string, options: CookieOptions): void };
}

export interface HookOptions {
  /** The auth collection. Default: `users`. */
  collection?: string;
  /** Set it to false if your own browser code reads the cookie. */
  httpOnly?: boolean;
}

/**
 * A SvelteKit `handle` hook that gives each request a client of its own as `locals.pb`, signed in by a cookie.
 * The cookie is `SameSite=Lax`: with the SDK's `Strict`, a buyer comes back from the payment page signed out.
 */
export function pocketBaseHook(url: string, { collection = 'users', httpOnly = true }: HookOptions = {}) {
  return async <Event extends HookEvent>(input: {
    event: Event;
    resolve: (event: Event) => Response | Promise<Response>;
  }): Promise<Response> => {
    const { event, resolve } = input;
    const pb = new PocketBase(url, new BaseAuthStore()).autoCancellation(false);
    pb.authStore.loadFromCookie(event.request.headers.get('cookie') ?? '', COOKIE);
    Object.assign(event.locals, { pb });

    function keep(token: string, record: AuthRecord) {
      const { id, collectionId, collectionName } = record ?? {};
      event.cookies.set(COOKIE, token && JSON.stringify({ token, record: { id, collectionId, collectionName } }), {
        path: '/',
        sameSite: 'lax',
        httpOnly,
        secure: event.url.protocol === 'https:',
        expires: new Date(1000 * (getTokenPayload(token).exp ?? 0)),
      });
    }

    if (pb.authStore.token && (await renew(pb, collection))) keep(pb.authStore.token, pb.authStore.record);
    const stopKeeping = pb.authStore.onChange(keep);
    try {
      return await resolve(event);
    } finally {
      stopKeeping();
    }
  };
}

/** Anyone can write a cookie, so it counts only once the server has confirmed it. Resolves with whether the server answered. */
async function renew(pb: PocketBase, collection: string): Promise<boolean> {
  try {
    await pb.collection(collection).authRefresh();
    return true;
  } catch (thrown) {
    pb.authStore.clear();
    return [401, 403, 404].includes(toBillingError(thrown).status);
  }
}

/** What `loadBilling` hands to `provideBilling`. What the server could not read is missing, and the browser asks again. */
export interface BillingData {
  me?: BillingState | null;
  catalog?: Catalog;
  /** Signs the browser's client in as the same user. */
  auth: { token: string; record: AuthRecord } | null;
}

/** Reads the state in a server `load`. With the page's `url`, a buyer who has just paid sees the result at once. */
export async function loadBilling(pb: PocketBase, url?: URL, options?: ClientOptions): Promise<BillingData> {
  const client = new BillingClient(pb, options);
  const { isValid, isSuperuser, token, record } = pb.authStore;
  const signedIn = isValid && !isSuperuser;
  const unknown = () => undefined;

  const checkout = url?.searchParams.get('checkout');
  if (checkout && signedIn) await client.checkoutStatus(checkout).catch(unknown);
  const [me, catalog] = await Promise.all([
    signedIn ? client.me().catch(unknown) : null,
    client.catalog().catch(unknown),
  ]);
  return { me, catalog, auth: signedIn ? { token, record } : null };
}
