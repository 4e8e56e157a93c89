import { UNLIMITED, type Quota } from '../types.js';

const WARN_FROM_PERCENT = 80;

export function quotaLevel({ used, limit }: Pick<Quota, 'used' | 'limit'>): 'fine' | 'low' | 'spent' {
  if (limit === UNLIMITED) return 'fine';
  if (used >= limit) return 'spent';
  return used * 100 >= limit * WARN_FROM_PERCENT ? 'low' : 'fine';
}
