import type { BillingState, Quota } from './types.js';

/** The server leaves `resetsAt` out where nothing resets, and the type promises a string. */
export function completeQuota(quota: Quota): Quota {
  return { ...quota, resetsAt: quota.resetsAt ?? '' };
}

export function completeState(state: BillingState): BillingState {
  for (const [meter, quota] of Object.entries(state.quotas ?? {})) state.quotas[meter] = completeQuota(quota);
  return state;
}
