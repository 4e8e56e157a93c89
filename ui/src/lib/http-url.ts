/** The value if it is an http(s) URL, so that data can never become a `javascript:` link. */
export function httpUrl(value: string | null | undefined): string | undefined {
  return value && /^https?:\/\//i.test(value) ? value : undefined;
}
