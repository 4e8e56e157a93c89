const parse = (time: string) => new Date(time.replace(' ', 'T'));

export function hasExpired(expiresAt: string): boolean {
  return expiresAt !== '' && parse(expiresAt).getTime() <= Date.now();
}

/** A stored time as the value of a datetime-local input, which is in the visitor's zone. */
export function toLocalInput(expiresAt: string): string {
  if (!expiresAt) return '';
  const time = parse(expiresAt);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function fromLocalInput(value: string): string {
  return value && new Date(value).toISOString();
}
