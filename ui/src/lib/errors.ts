interface Detail {
  code: string;
  message?: string;
  params?: Record<string, unknown>;
}

/**
 * Why a change of plan was not made.
 * - `quote_expired`: preview again, and show the new amount.
 * - `payment_processing`: an earlier invoice is unpaid.
 * - `payment_failed`: paying at `params.url`, if there is one, completes the change.
 */
export type ChangeErrorCode = 'quote_expired' | 'payment_processing' | 'payment_failed';

/** A request that failed. `status` is 0 when the server was not reached. */
export class BillingError extends Error {
  override name = 'BillingError';
  readonly status: number;
  /** What the error is about, such as `quota` or `returnUrl`; '' when the server named nothing. */
  readonly subject: string;
  /** A stable code such as `quota_exceeded`; '' when the server gave none. */
  readonly code: ChangeErrorCode | (string & {});
  readonly params: Record<string, unknown>;

  constructor(status: number, subject: string, detail: Detail, cause?: unknown) {
    super(detail.message, { cause });
    this.status = status;
    this.subject = subject;
    this.code = detail.code;
    this.params = detail.params ?? {};
  }
}

/** A caller outside the paying account gets only `meter`. `resetsAt` is absent where nothing resets. */
export interface QuotaParams {
  meter: string;
  limit: number;
  used: number;
  resetsAt: string;
  /** Present when this many tokens would have paid for the use. */
  tokenPrice?: number;
}

/** A write or a report that was refused because it would pass a limit. */
export class QuotaError extends BillingError {
  override name = 'QuotaError';
  declare readonly code: 'quota_exceeded';
  declare readonly params: QuotaParams & Record<string, unknown>;
}

/** Types anything that the PocketBase SDK throws. */
export function toBillingError(thrown: unknown): BillingError {
  if (thrown instanceof BillingError) return thrown;

  // Told by shape: instanceof fails when an app holds two copies of the SDK.
  const failure = (thrown ?? {}) as { status?: number; message?: string; response?: { data?: object } };
  const { status = 0, message = String(thrown) } = failure;
  for (const [subject, detail] of Object.entries(failure.response?.data ?? {})) {
    if (typeof detail?.code !== 'string') continue;
    const Kind = detail.code === 'quota_exceeded' ? QuotaError : BillingError;
    return new Kind(status, subject, { message, ...detail }, thrown);
  }
  return new BillingError(status, '', { code: '', message }, thrown);
}

/** The quota error behind a failed `pb.collection(…).create(…)`, or null if it failed for another reason. */
export function asQuotaError(thrown: unknown): QuotaError | null {
  const error = toBillingError(thrown);
  return error instanceof QuotaError ? error : null;
}
