// Browsers may refuse storage altogether. What is kept here is a convenience, so the app goes on without it.

export function recall(key: string): string | null {
  try {
    return localStorage.getItem(`pockettill_${key}`);
  } catch {
    return null;
  }
}

/** Keeps a value, or forgets it when it is null. */
export function remember(key: string, value: string | null): void {
  try {
    if (value === null) localStorage.removeItem(`pockettill_${key}`);
    else localStorage.setItem(`pockettill_${key}`, value);
  } catch {
    // See above.
  }
}
