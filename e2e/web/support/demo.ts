import { expect } from '@playwright/test';
import PocketBase from 'pocketbase';
import { BillingClient } from 'pockettill';
import { submitPaymentForm } from './payment-form';

export const PASSWORD = 'a-long-password';

/** A running `pockettill demo`, with the verbs that tests tell their stories in. */
export class Demo {
  constructor(
    readonly url: string,
    /** An allowed return origin, for a front end of one's own. */
    readonly otherOrigin: string,
  ) {}

  /** The same front end under another name, which makes it another site to a browser. */
  get otherSite(): string {
    return this.otherOrigin.replace('127.0.0.1', 'localhost');
  }

  connect(): PocketBase {
    return new PocketBase(this.url).autoCancellation(false);
  }

  async signUp(email: string): Promise<User> {
    const pb = this.connect();
    await pb.collection('users').create({ email, password: PASSWORD, passwordConfirm: PASSWORD });
    const { record } = await pb.collection('users').authWithPassword(email, PASSWORD);
    return new User(pb, record.id, email);
  }

  describe(): Promise<{ sandboxUrl: string; superuser: { email: string; password: string } }> {
    return this.connect().send('/api/demo', {});
  }

  async superuser(): Promise<PocketBase> {
    const { email, password } = (await this.describe()).superuser;
    const pb = this.connect();
    await pb.collection('_superusers').authWithPassword(email, password);
    return pb;
  }

  async control(step: 'advance' | 'fail-next-renewal' | 'retry-payments', body: object = {}): Promise<void> {
    await this.connect().send(`/api/demo/${step}`, { method: 'POST', body });
  }

  /** Calls the sandbox as a merchant would act in Stripe's dashboard. With a form, it is a POST. */
  async atStripe(path: string, form?: Record<string, string>) {
    const response = await fetch(`${(await this.describe()).sandboxUrl}/v1/${path}`, {
      headers: { Authorization: 'Bearer sk_test_staff' },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
    });
    expect(response.status, path).toBe(200);
    return response.json();
  }

  async refundLatestStripeCharge(): Promise<void> {
    await this.atStripe('refunds', { charge: (await this.atStripe('charges?limit=1')).data[0].id });
  }

  async mailsTo(address: string): Promise<{ to: string; subject: string; text: string; html: string }[]> {
    const mails = await this.connect().send<Awaited<ReturnType<Demo['mailsTo']>>>('/api/demo/mail', {});
    return mails.filter(({ to }) => to.includes(address));
  }

  /** Waits for a mail to `address` with a link to `path`, and returns that link. */
  async mailedLink(address: string, path: string): Promise<string> {
    let link: string | undefined;
    await expect(async () => {
      link = (await this.mailsTo(address))
        .flatMap(({ text, html }) => (text || html).match(/http:\/\/[^\s<>")\]]+/g) ?? [])
        .find((url) => url.startsWith(this.url + path));
      expect(link, `a mail to ${address} with a link to ${path}`).toBeDefined();
    }).toPass({ timeout: 15_000 });
    return link!;
  }
}

export class User {
  readonly billing: BillingClient;

  constructor(
    readonly pb: PocketBase,
    readonly id: string,
    readonly email: string,
  ) {
    this.billing = new BillingClient(pb);
  }

  async createLinks(count: number): Promise<void> {
    for (let n = 1; n <= count; n++) await this.pb.collection('links').create({ url: `https://example.com/page/${n}` });
  }

  /** Pays without a browser, and waits until the purchase has been applied. */
  async buy(price: string): Promise<void> {
    const { id, url } = await this.billing.checkout(price);
    await submitPaymentForm(url, this.email);
    expect((await this.billing.waitForCheckout(id)).status).toBe('paid');
  }
}
