<!-- @component The landing page's picture: a long address going in, and a short one on a till receipt. -->
<script lang="ts">
  import { t } from '$web/i18n';
  import { site } from '$web/site';
</script>

<div data-shortener class="stage" aria-hidden="true">
  <p class="long" dir="ltr">https://example.com/shop/spring-collection?utm_source=poster&utm_medium=print</p>
  <div class="receipt">
    <p class="heading">{site.name}</p>
    <p class="short" dir="ltr">/spring</p>
    <dl>
      <dt>{t('landing.receiptBefore')}</dt>
      <dd>{t('landing.receiptCharacters', { count: 77 })}</dd>
      <dt>{t('landing.receiptAfter')}</dt>
      <dd>{t('landing.receiptCharacters', { count: 7 })}</dd>
      <dt>{t('links.qr')}</dt>
      <dd>PNG, SVG</dd>
    </dl>
    <p class="total"><span>{t('landing.receiptTotal')}</span><span>{t('price.free')}</span></p>
    <div class="barcode"></div>
  </div>
</div>

<style>
  .stage {
    padding: clamp(1.25rem, 4vw, 2.75rem);
    border-radius: 28px;
    background: radial-gradient(#ffffff14 1.5px, transparent 1.5px) 0 0 / 18px 18px var(--deep);
  }
  .long {
    position: relative;
    padding: 0.85rem 1.1rem;
    border-radius: 12px;
    background: #0006;
    color: var(--on-deep);
    box-shadow: 0 6px 12px #0005;
    font: 0.85rem var(--mono);
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  /* Paper is white in the dark theme too. */
  .receipt {
    display: grid;
    gap: 1rem;
    width: min(20rem, 88%);
    margin-inline: auto;
    padding: 1.5rem 1.4rem 2.25rem;
    background: #fffefb;
    color: #17211d;
    font-size: 0.9rem;
    mask: conic-gradient(from -45deg at bottom, #0000, #000 1deg 89deg, #0000 90deg) 50% / 20px 100%;
  }
  .heading {
    font: 0.8rem var(--mono);
    letter-spacing: 0.25em;
    text-align: center;
    text-transform: uppercase;
  }
  .short {
    padding: 0.4rem;
    border-radius: 8px;
    background: var(--highlight);
    font-size: 1.9rem;
    font-weight: 600;
    text-align: center;
  }
  dl {
    display: grid;
    grid-template-columns: 1fr auto;
    gap: 0.3rem;
  }
  dd {
    text-align: end;
  }
  .total {
    display: flex;
    justify-content: space-between;
    padding-block-start: 0.9rem;
    border-block-start: 2px dashed #c9c7bb;
    font-size: 1.1rem;
    font-weight: 600;
  }
  .barcode {
    height: 2.4rem;
    background:
      repeating-linear-gradient(90deg, currentColor 0 2px, #0000 2px 7px),
      repeating-linear-gradient(90deg, currentColor 0 3px, #0000 3px 17px);
  }
</style>
