export { provideBilling, useBilling } from './context.js';
export type { BillingOptions, LiveBilling } from './live-billing.svelte.js';
export { default as PaywallBanner } from './PaywallBanner.svelte';
export { default as PricingTable } from './PricingTable.svelte';
export { default as SeatsButton } from './SeatsButton.svelte';
export { default as UpgradeButton } from './UpgradeButton.svelte';
export { default as UsageMeter } from './UsageMeter.svelte';
export { english, type Messages } from './english.js';
