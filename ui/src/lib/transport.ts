import type PocketBase from 'pocketbase';
import type { ListResult, SendOptions } from 'pocketbase';
import { toBillingError } from './errors.js';

/**
 * Sends requests through the app's PocketBase instance and types their errors.
 *
 * Every request has `requestKey: null`. Otherwise the SDK aborts a request when the next one goes to the same
 * path, and the caller of a parallel spend would see an error for tokens that were taken.
 */
export class Transport {
  constructor(
    private readonly pb: PocketBase,
    private readonly apiPrefix = '/api',
  ) {}

  get<T>(path: string, query: Record<string, string | number> = {}): Promise<T> {
    return this.send(path, { method: 'GET', query });
  }

  post<T>(path: string, body: object = {}): Promise<T> {
    return this.send(path, { method: 'POST', body });
  }

  delete<T>(path: string): Promise<T> {
    return this.send(path, { method: 'DELETE' });
  }

  list<T>(collection: string, sort: string, page: number, perPage: number): Promise<ListResult<T>> {
    return this.sendTo(route`/api/collections/${collection}/records`, {
      method: 'GET',
      query: { sort, page, perPage },
    });
  }

  private send<T>(path: string, options: SendOptions): Promise<T> {
    return this.sendTo(path.replace(/^\/api/, this.apiPrefix), options);
  }

  private async sendTo<T>(path: string, options: SendOptions): Promise<T> {
    try {
      return await this.pb.send<T>(path, { ...options, requestKey: null });
    } catch (thrown) {
      throw toBillingError(thrown);
    }
  }
}

/** A template tag that keeps each value inside its own path segment. */
export function route(parts: TemplateStringsArray, ...segments: string[]): string {
  return String.raw({ raw: parts }, ...segments.map(encodeURIComponent));
}
