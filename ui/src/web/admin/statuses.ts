import type { BillingState } from '$lib';

export const STATUSES: Record<BillingState['status'], { label: string; tone: string }> = {
  free: { label: 'Free', tone: '' },
  pro: { label: 'Has a plan', tone: 'good' },
  past_due: { label: 'Past due', tone: 'warning' },
  cancelled: { label: 'Ended', tone: '' },
  frozen: { label: 'Frozen', tone: 'danger' },
};
