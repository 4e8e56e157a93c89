<script lang="ts">
  import MailIcon from '@lucide/svelte/icons/mail';
  import { httpUrl } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { dateTime, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { demo } from './demo';
  import { mailText } from './mail-text';

  let { onclose }: { onclose: () => void } = $props();

  // The capture group makes split() keep the addresses.
  const WEB_ADDRESS = /(https?:\/\/[^\s<>"')\]]+)/;

  const mails = new Resource(demo.mail);
</script>

<Dialog title={t('demo.mailTitle')} {onclose}>
  <Loaded resource={mails}>
    {#snippet children(list)}
      <div class="divided">
        {#each list as mail, index (index)}
          <details class="breakable" open={index === 0}>
            <summary>
              <strong><bdi>{mail.subject}</bdi></strong>
              <span class="muted"><bdi>{mail.to}</bdi> · {dateTime(mail.sentAt)}</span>
            </summary>
            <p dir="auto">
              {#each mailText(mail).split(WEB_ADDRESS) as part, position (position)}
                {#if httpUrl(part)}<a href={part} rel="external">{part}</a>{:else}{part}{/if}
              {/each}
            </p>
          </details>
        {:else}
          <EmptyState icon={MailIcon} text={t('demo.noMail')} />
        {/each}
      </div>
    {/snippet}
  </Loaded>
  <Button variant="secondary" onclick={onclose}>{t('common.close')}</Button>
</Dialog>

<style>
  span {
    display: block;
  }
  p {
    margin-block-start: 0.75rem;
    white-space: pre-line;
  }
</style>
