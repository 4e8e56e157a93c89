import type PocketBase from 'pocketbase';
import { mount, unmount } from 'svelte';
import Admin from '$web/admin/Admin.svelte';
import elements from '$web/styles/elements.css?inline';
import patterns from '$web/styles/patterns.css?inline';
import theme from './theme.css?inline';

/** Shows billing's screens until the returned function is called. A shadow root keeps their styles and the dashboard's apart. */
export function show(host: HTMLElement, pb: PocketBase, apiPrefix: string): () => void {
  const style = document.createElement('style');
  style.textContent = elements + patterns + theme;
  const target = document.createElement('div');
  target.className = 'tab';
  (host.shadowRoot ?? host.attachShadow({ mode: 'open' })).replaceChildren(style, target);
  // The dashboard marks its mode on the document, where a rule in the shadow root cannot see it.
  const mode = document.createElement('style');
  mode.textContent = '[data-color-scheme=dark] .billing-page { color-scheme: dark }';
  host.replaceChildren(mode);
  const screens = mount(Admin, { target, props: { pb, apiPrefix } });
  return () => void unmount(screens);
}
