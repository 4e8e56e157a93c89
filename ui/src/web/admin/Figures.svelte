<script lang="ts">
  import type { Overview } from '$lib';
  import { number, t } from '$web/i18n';

  let { overview }: { overview: Overview } = $props();

  const { subscribers, churn, failedPayments, unclaimed } = $derived(overview);
  const planCount = $derived(subscribers.reduce((sum, { kind, count }) => sum + (kind === 'plan' ? count : 0), 0));
</script>

<dl>
  <div class="card">
    <dt>{t('admin.subscribers')}</dt>
    <dd class="figure">{number(planCount)}</dd>
  </div>
  <div class="card">
    <dt>{t('admin.churn', { days: churn.days })}</dt>
    <dd class="figure">{number(churn.rate, { style: 'percent', maximumFractionDigits: 1 })}</dd>
    <dd class="small muted">{t('admin.lost', { lost: churn.lost, start: churn.start })}</dd>
  </div>
  <div class="card">
    <dt>{t('admin.failedPayments')}</dt>
    <dd class="figure">{number(failedPayments.length)}</dd>
  </div>
  <div class="card">
    <dt>{t('admin.unclaimed')}</dt>
    <dd class="figure">{number(unclaimed.length)}</dd>
  </div>
</dl>

<style>
  dl {
    display: grid;
    grid-template-columns: repeat(4, minmax(0, 1fr));
    gap: 1rem;
  }
  dt {
    color: var(--pt-muted);
    font-size: 0.875rem;
  }
  @media (max-width: 48rem) {
    dl {
      grid-template-columns: repeat(2, minmax(0, 1fr));
    }
  }
</style>
