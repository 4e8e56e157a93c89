import { UNLIMITED, type Quota } from '../types.js';

const WARN_FROM_PERCENT = 80;

/** Whether a quota counts by calendar month, which has wording of its own. */
export function isMonthly({ kind, resets }: Pick<Quota, 'kind' | 'resets'>): boolean {
  return kind === undefined || resets === 'month';
}

export function quotaLevel({ used, limit }: Pick<Quota, 'used' | 'limit'>): 'fine' | 'low' | 'spent' {
  if (limit === UNLIMITED) return 'fine';
  if (used >= limit) return 'spent';
  return used * 100 >= limit * WARN_FROM_PERCENT ? 'low' : 'fine';
}
