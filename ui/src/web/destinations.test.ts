import { expect, test } from 'vitest';
import { httpUrl } from '$lib';
import { appLink, pathAfterSignIn } from './destinations';

test('sign-in returns to a path on this site', () => {
  expect(pathAfterSignIn('/checkout?price=pro-yearly#top')).toBe('/checkout?price=pro-yearly#top');
});

test.each([
  null,
  '',
  'https://example.com',
  '//example.com',
  '/\\example.com',
  '/\t/example.com',
  '/.//example.com',
  '//',
])('sign-in does not follow %j', (next) => expect(pathAfterSignIn(next)).toBe('/dashboard'));

test.each([undefined, '', 'javascript:alert(1)', ' Java\nScript:alert(1)', 'data:text/html,x'])(
  '%j is never a link',
  (url) => {
    expect(appLink(url)).toBeUndefined();
    expect(httpUrl(url)).toBeUndefined();
  },
);

test('an app scheme is a way back to the app, but not a web link', () => {
  expect(appLink('myapp://paid')).toBe('myapp://paid');
  expect(httpUrl('myapp://paid')).toBeUndefined();
});
