<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';

  const billing = useBilling();
  const findings = new Resource(() => billing.client.admin.findings());
  const checking = new Action();
  const LEVELS = [
    { level: 'error', label: 'Broken', tone: 'danger' },
    { level: 'warning', label: 'To do', tone: 'warning' },
    { level: 'ok', label: 'Done', tone: 'good' },
  ];
</script>

<Loaded resource={findings}>
  {#snippet children(all)}
    <section class="card stack">
      <div class="row spread">
        <h2>{all.filter(({ level }) => level === 'ok').length} of {all.length} checks pass</h2>
        <Button variant="secondary" busy={checking.busy} onclick={() => checking.run(findings.reload)}>
          Check again
        </Button>
      </div>
      <ul class="divided" aria-label="Checklist">
        {#each LEVELS as { level, label, tone } (level)}
          {#each all.filter((finding) => finding.level === level) as { check, message, fix }, index (index)}
            <li>
              <span class="badge {tone}">{label}</span>
              <div class="breakable">
                <p><strong>{check}</strong></p>
                <p>{message}</p>
                {#if fix}<p class="muted">{fix}</p>{/if}
              </div>
            </li>
          {/each}
        {/each}
      </ul>
    </section>
  {/snippet}
</Loaded>

<style>
  li {
    display: grid;
    grid-template-columns: 4.5rem minmax(0, 1fr);
    align-items: start;
    justify-items: start;
    gap: 0.5rem;
  }
</style>
