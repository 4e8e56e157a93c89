<script lang="ts">
  import Notice from '$lib/svelte/Notice.svelte';
  import { t } from '$web/i18n';
  import SupportLink from './SupportLink.svelte';
</script>

<Notice title={t('auth.noMail')}>{t('auth.noMailText')} <SupportLink /></Notice>
