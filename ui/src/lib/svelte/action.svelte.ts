import { toBillingError, type BillingError } from '../errors.js';

/** The progress of something a user set off. A second click while it runs does nothing. */
export class Action {
  busy = $state(false);
  error = $state.raw<BillingError>();

  /** Resolves with whether `work` ran and succeeded. */
  async run(work: () => Promise<unknown>): Promise<boolean> {
    if (this.busy) return false;
    this.busy = true;
    this.error = undefined;
    try {
      await work();
      return true;
    } catch (thrown) {
      this.error = toBillingError(thrown);
      return false;
    } finally {
      this.busy = false;
    }
  }
}
