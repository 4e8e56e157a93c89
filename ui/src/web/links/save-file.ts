const KEEP_MS = 60_000;

export function saveFile(content: Blob, filename: string): void {
  const url = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href: url, download: filename }).click();
  // Safari reads the file some time after the click.
  setTimeout(() => URL.revokeObjectURL(url), KEEP_MS);
}
