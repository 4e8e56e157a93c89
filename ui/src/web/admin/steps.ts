import type { CustomerAction } from '$lib';

/** An action that an admin has chosen. Its dialog asks for the rest. */
export interface Step {
  title: string;
  draft: CustomerAction;
}
