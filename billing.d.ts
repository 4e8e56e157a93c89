// The types of $billing in pb_hooks. The server writes this file to pb_data, beside PocketBase's types.d.ts.

declare namespace billing {
  interface Quota {
    used: number;
    /** -1 is unlimited. */
    limit: number;
    /** Absent for what is held, and for what never resets. */
    resetsAt?: string;
    tokenPrice?: number;
    label: string;
    kind: 'creates' | 'records' | 'bytes' | 'reported';
    resets?: 'month' | 'day' | 'billing_period' | 'never';
  }

  /** What `GET /api/billing/me` answers. */
  interface State {
    status: 'free' | 'pro' | 'past_due' | 'cancelled' | 'frozen';
    plan: string;
    addons: string[];
    periodEnd: string | null;
    cancelAtPeriodEnd: boolean;
    quotas: Record<string, Quota>;
    tokens: number;
    /** The part of `tokens` that lapses, soonest first. */
    tokensLapsing?: { amount: number; at: string }[];
    /** Set aside by holds, and not part of `tokens`. */
    tokensHeld?: number;
    features: Record<string, unknown>;
    seats: number;
    onHold: boolean;
    member: boolean;
    trialAvailable: boolean;
    subscriptions: Record<string, unknown>[];
  }

  interface Tokens {
    user: string;
    amount: number;
    /** Makes a repeat return the first result. */
    key?: string;
    description?: string;
  }

  interface Hold {
    user: string;
    /** Names the hold, and makes a repeat harmless. */
    key: string;
    amount: number;
    description?: string;
  }

  interface HoldState {
    status: 'held' | 'settled' | 'released' | 'lapsed';
    amount: number;
    cost: number;
    expiresAt: string;
    /** What the user can spend now. */
    balance: number;
  }

  interface Usage {
    user: string;
    meter: string;
    /** A negative amount gives use back. */
    amount: number;
    /** Makes a repeat count once. */
    key?: string;
  }

  interface Grant {
    /** An id or an e-mail address. */
    user: string;
    product: string;
    until?: Date | string;
    revoke?: boolean;
    /** For a product that is sold per seat. */
    seats?: number;
  }
}

/** Inside `runInTransaction`, pass the transaction's app. Refusals are thrown, with their HTTP status. */
declare const $billing: {
  state(app: core.App, userId: string): billing.State;
  hasFeature(app: core.App, userId: string, feature: string): boolean;
  /** Returns the balance that is left. */
  spendTokens(app: core.App, tokens: billing.Tokens): number;
  creditTokens(app: core.App, tokens: billing.Tokens): number;
  /** Sets an estimate aside, for 15 minutes unless `seconds` says otherwise. */
  holdTokens(app: core.App, hold: billing.Hold & { seconds?: number }): billing.HoldState;
  /** Ends a hold at the real cost, which is taken in full even if it is above the estimate. */
  settleTokens(app: core.App, cost: billing.Hold): billing.HoldState;
  /** Gives a hold's tokens back, unless it is settled. */
  releaseTokens(app: core.App, hold: Pick<billing.Hold, 'user' | 'key'>): billing.HoldState;
  reportUsage(app: core.App, usage: billing.Usage): billing.Quota;
  /** Returns the user's id. */
  grant(app: core.App, grant: billing.Grant): string;
  /** A route middleware that answers 402 without the feature. */
  requireFeature(feature: string): hook.Handler<core.RequestEvent>;
  /** A route middleware that counts a use, and gives it back if the route fails. */
  useQuota(meter: string, amount?: number): hook.Handler<core.RequestEvent>;
};
