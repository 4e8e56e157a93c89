import type { BillingOptions } from '$lib/svelte/live-billing.svelte';
import { signUpPath } from './destinations';
import { i18n } from './i18n';
import { site } from './site';

export const billingOptions: BillingOptions = {
  locale: () => i18n.locale,
  messages: () => i18n.messages,
  returnUrl: () => undefined,
  apiPrefix: site.api,
  signInUrl: signUpPath,
};
