import type PocketBase from 'pocketbase';
import { getContext, onMount, setContext } from 'svelte';
import { LiveBilling, type BillingOptions } from './live-billing.svelte.js';

const KEY = Symbol('pockettill');

/**
 * Gives live billing state to the components below; call it in the root layout. The state lives in Svelte's
 * context, so server rendering shares nothing between requests.
 */
export function provideBilling(pb: PocketBase, options: BillingOptions = {}): LiveBilling {
  const billing = new LiveBilling(pb, options);
  billing.followServer();
  onMount(() => billing.start());
  return setContext(KEY, billing);
}

export function useBilling(): LiveBilling {
  const billing = getContext<LiveBilling | undefined>(KEY);
  if (!billing) throw new Error('Call provideBilling(pb) in a parent component, such as the root layout.');
  return billing;
}
