package stripe

import (
	"cmp"
	"slices"

	api "github.com/stripe/stripe-go/v76"
)

// phaseOf describes a subscription as a phase of its schedule: as it is, or with changes, as it will be next period.
func phaseOf(sub *api.Subscription, running *api.SubscriptionSchedulePhase, changes plan) *api.SubscriptionSchedulePhaseParams {
	phase := settingsOf(running)
	phase.DefaultTaxRates = taxRateIDs(sub.DefaultTaxRates)
	if sub.AutomaticTax != nil && sub.AutomaticTax.Enabled {
		phase.AutomaticTax = &api.SubscriptionSchedulePhaseAutomaticTaxParams{Enabled: new(true)}
	}
	if sub.CollectionMethod == api.SubscriptionCollectionMethodSendInvoice {
		phase.CollectionMethod = new(string(sub.CollectionMethod))
		phase.InvoiceSettings = &api.SubscriptionSchedulePhaseInvoiceSettingsParams{DaysUntilDue: &sub.DaysUntilDue}
	}
	discounts := sub.Discounts
	if len(discounts) == 0 && sub.Discount != nil {
		discounts = []*api.Discount{sub.Discount}
	}
	// Naming the discount keeps its end. Naming its coupon would start it again.
	for _, discount := range discounts {
		if runsOut := sub.Discount != nil && discount.ID == sub.Discount.ID && !outlastsPeriod(sub.Discount, sub); changes == nil || !runsOut {
			phase.Discounts = append(phase.Discounts, &api.SubscriptionSchedulePhaseDiscountParams{Discount: &discount.ID})
		}
	}
	for _, item := range itemsOf(sub) {
		next, changed := changes[item.Price.ID]
		// Staff may have added the price that the item is to move to. Stripe allows a price once, and the buyer needs it once.
		isThere := slices.ContainsFunc(itemsOf(sub), func(other *api.SubscriptionItem) bool {
			_, leaves := changes[other.Price.ID]
			return other.Price.ID == next.price && !leaves
		})
		if changed && (next.price == "" || isThere) {
			continue
		}
		phase.Items = append(phase.Items, phaseItem(item, cmp.Or(next, unchanged(item))))
		if item.Price.Currency != currencyOf(sub) {
			phase.Currency = new(string(sub.Currency))
		}
	}
	return phase
}

func phaseItem(item *api.SubscriptionItem, next sequel) *api.SubscriptionSchedulePhaseItemParams {
	params := &api.SubscriptionSchedulePhaseItemParams{Price: &next.price, Quantity: quantityOf(item, next.quantity), TaxRates: taxRateIDs(item.TaxRates)}
	if len(item.Metadata) > 0 {
		params.Metadata = item.Metadata
	}
	if item.BillingThresholds != nil {
		params.BillingThresholds = &api.SubscriptionItemBillingThresholdsParams{UsageGTE: &item.BillingThresholds.UsageGTE}
	}
	for _, discount := range item.Discounts {
		params.Discounts = append(params.Discounts, &api.SubscriptionSchedulePhaseItemDiscountParams{Discount: &discount.ID})
	}
	return params
}

// quantityOf is the wanted one, or for 0 the item's own. It is nil for a metered item, for which Stripe refuses one.
func quantityOf(item *api.SubscriptionItem, wanted int64) *int64 {
	if metered(item.Price) {
		return nil
	}
	return new(cmp.Or(wanted, item.Quantity))
}

// settingsOf restates what Stripe copied into the running phase, and what no change here is about.
func settingsOf(running *api.SubscriptionSchedulePhase) *api.SubscriptionSchedulePhaseParams {
	phase := &api.SubscriptionSchedulePhaseParams{Description: optional(running.Description)}
	if running.DefaultPaymentMethod != nil {
		phase.DefaultPaymentMethod = &running.DefaultPaymentMethod.ID
	}
	if running.ApplicationFeePercent != 0 {
		phase.ApplicationFeePercent = &running.ApplicationFeePercent
	}
	if running.OnBehalfOf != nil {
		phase.OnBehalfOf = &running.OnBehalfOf.ID
	}
	if transfer := running.TransferData; transfer != nil && transfer.Destination != nil {
		phase.TransferData = &api.SubscriptionTransferDataParams{Destination: &transfer.Destination.ID}
		if transfer.AmountPercent != 0 {
			phase.TransferData.AmountPercent = &transfer.AmountPercent
		}
	}
	if thresholds := running.BillingThresholds; thresholds != nil && thresholds.AmountGTE != 0 {
		phase.BillingThresholds = &api.SubscriptionBillingThresholdsParams{AmountGTE: &thresholds.AmountGTE, ResetBillingCycleAnchor: &thresholds.ResetBillingCycleAnchor}
	}
	return phase
}

func taxRateIDs(rates []*api.TaxRate) (ids []*string) {
	for _, rate := range rates {
		ids = append(ids, &rate.ID)
	}
	return ids
}
