import { Transport } from '$lib/transport';
import { pb } from '$web/pocketbase';

interface Credentials {
  email: string;
  password: string;
}

export interface DemoState {
  now: string;
  sandboxUrl: string;
  failNextRenewal: boolean;
  user: Credentials;
  superuser: Credentials;
}

export interface Mail {
  to: string;
  subject: string;
  text: string;
  html: string;
  sentAt: string;
}

const http = new Transport(pb);

export const demo = {
  state: () => http.get<DemoState>('/api/demo'),
  advanceMonth: () => http.post<DemoState>('/api/demo/advance'),
  fillYear: () => http.post<DemoState>('/api/demo/fill'),
  failNextRenewal: (fail: boolean) => http.post<DemoState>('/api/demo/fail-next-renewal', { fail }),
  retryPayments: () => http.post<DemoState>('/api/demo/retry-payments'),
  mail: () => http.get<Mail[]>('/api/demo/mail'),
};
