<script lang="ts">
  import Unlink from '@lucide/svelte/icons/unlink';
  import Button from '$lib/svelte/Button.svelte';
  import { t } from '$web/i18n';
  import { to } from '$web/site';
  import Outcome from './Outcome.svelte';
</script>

<Outcome icon={Unlink} tone="waiting" title={t('notFound.title')} text={t('notFound.text')}>
  <Button href={to('/')}>{t('notFound.home')}</Button>
</Outcome>
