<script lang="ts">
  import AddressForm from '$web/profile/AddressForm.svelte';
  import DeleteAccount from '$web/profile/DeleteAccount.svelte';
  import NameAndLanguage from '$web/profile/NameAndLanguage.svelte';
  import PasswordForm from '$web/profile/PasswordForm.svelte';
</script>

<div class="columns">
  <NameAndLanguage />
  <AddressForm />
  <PasswordForm />
</div>
<DeleteAccount />
