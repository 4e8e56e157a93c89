package stripe

import (
	"cmp"
	"context"
	"net/http"

	api "github.com/stripe/stripe-go/v76"

	"github.com/pockettill/pockettill/billing/provider"
)

// The values of STRIPE_TAX.
const (
	taxOff       = "off"
	taxAutomatic = "automatic"
	taxManaged   = "managed"
)

// softwareTaxCode is Stripe's for software as a service, for business use. Managed Payments accepts it.
const softwareTaxCode = "txcd_10103001"

// collectTax adds what Stripe Tax needs to a checkout.
func collectTax(params *api.CheckoutSessionParams) {
	params.AutomaticTax = &api.CheckoutSessionAutomaticTaxParams{Enabled: new(true)}
	params.TaxIDCollection = &api.CheckoutSessionTaxIDCollectionParams{Enabled: new(true)}
	params.BillingAddressCollection = new("required")
	// Stripe needs this for a customer, and refuses it for a guest.
	if params.Customer != nil {
		params.CustomerUpdate = &api.CheckoutSessionCustomerUpdateParams{Address: new("auto"), Name: new("auto")}
	}
	if *params.Mode == string(api.CheckoutSessionModePayment) {
		params.InvoiceCreation = &api.CheckoutSessionInvoiceCreationParams{Enabled: new(true)}
	}
}

// sellThroughStripe makes Stripe the merchant of record, which then chooses tax, invoices and payment methods itself.
func sellThroughStripe(params *api.CheckoutSessionParams) {
	params.AddExtra("managed_payments[enabled]", "true")
	params.Headers, params.PaymentMethodTypes = http.Header{"Stripe-Version": {firstManagedVersion}}, nil
}

func hasTaxBehavior(price *api.Price) bool {
	return price.TaxBehavior == api.PriceTaxBehaviorInclusive || price.TaxBehavior == api.PriceTaxBehaviorExclusive
}

func lacksTaxCode(price *api.Price) bool { return hasProduct(price) && price.Product.TaxCode == nil }

// taxBehaviorFor keeps what buyers pay as it is, unless the catalog says that tax comes on top.
func taxBehaviorFor(price provider.Price) *string {
	return new(string(cmp.Or(price.TaxBehavior, provider.TaxInclusive)))
}

// SetUpTax gives a price at Stripe its tax behaviour and its product a tax code, where they have none.
// It returns the behaviour that is in force, which is empty while STRIPE_TAX is off.
func (p *Provider) SetUpTax(ctx context.Context, price provider.Price, dryRun bool) (Step, provider.TaxBehavior, error) {
	step := Step{What: "tax on " + price.Slug}
	if p.config.Tax == taxOff {
		return step, "", nil
	}
	theirs, err := p.readPrice(ctx, price.ProviderPriceID)
	if err != nil {
		return step, "", err
	}
	behavior := string(theirs.TaxBehavior)
	if !hasTaxBehavior(theirs) {
		behavior, step.Changed = *taxBehaviorFor(price), true
		if !dryRun {
			_, err = p.api.Prices.Update(theirs.ID, &api.PriceParams{Params: api.Params{Context: ctx}, TaxBehavior: &behavior})
		}
	}
	if err == nil && lacksTaxCode(theirs) {
		step.Changed = true
		if !dryRun {
			_, err = p.api.Products.Update(theirs.Product.ID, &api.ProductParams{Params: api.Params{Context: ctx}, TaxCode: new(softwareTaxCode)})
		}
	}
	step.What += " (" + behavior + ")"
	return step, provider.TaxBehavior(behavior), explain(err)
}
