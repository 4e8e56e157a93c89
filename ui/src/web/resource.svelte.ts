import { toBillingError, type BillingError } from '$lib';

/** Data that a component shows. It loads again when any state that `read` uses changes; the latest read wins. */
export class Resource<T> {
  value = $state.raw<T>();
  error = $state.raw<BillingError>();
  #latest = 0;

  constructor(private readonly read: () => Promise<T>) {
    $effect(() => void this.reload());
  }

  reload = async (): Promise<void> => {
    const turn = ++this.#latest;
    try {
      const value = await this.read();
      if (turn !== this.#latest) return;
      this.value = value;
      this.error = undefined;
    } catch (thrown) {
      if (turn === this.#latest) this.error = toBillingError(thrown);
    }
  };
}
