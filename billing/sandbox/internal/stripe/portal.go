package stripe

import (
	"cmp"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const portalConfigSpec = `default_return_url metadata[*] login_page[enabled]:bool
	business_profile[headline] business_profile[privacy_policy_url] business_profile[terms_of_service_url]
	features[customer_update][enabled]:bool features[customer_update][allowed_updates][]:address|email|name|phone|shipping|tax_id
	features[invoice_history][enabled]:bool features[payment_method_update][enabled]:bool
	features[subscription_cancel][enabled]:bool features[subscription_cancel][mode]:at_period_end|immediately
	features[subscription_cancel][cancellation_reason][enabled]:bool features[subscription_cancel][cancellation_reason][options][]
	features[subscription_update][enabled]:bool features[subscription_update][default_allowed_updates][]:price|promotion_code|quantity
	features[subscription_update][products][][product] features[subscription_update][products][][prices][]
	features[subscription_cancel][proration_behavior]:` + prorationKinds +
	" features[subscription_update][proration_behavior]:" + prorationKinds

// portalConfig is never the default one, which only the Dashboard can make.
type portalConfig struct {
	record
	ReturnURL string
	Features  map[string]bool
	// Editable lists what customers may change of their own details.
	Editable []string
}

func (c *portalConfig) render(*StandIn) object {
	features := object{}
	for name, enabled := range c.Features {
		features[name] = object{"enabled": enabled}
	}
	features["customer_update"] = object{"enabled": c.Features["customer_update"], "allowed_updates": append([]string{}, c.Editable...)}
	return c.with("billing_portal.configuration", object{
		"active": true, "is_default": false, "default_return_url": orNull(c.ReturnURL), "features": features,
	})
}

func (s *StandIn) createPortalConfig(p params) (object, *apiError) {
	if !p.hasUnder("features") {
		return nil, required("features")
	}
	c := &portalConfig{record: s.newRecord("bpc", p.metadata("metadata", nil)), ReturnURL: p.Get("default_return_url"), Features: map[string]bool{}}
	c.edit(p)
	return s.PortalConfigs.Put(c.ID, c).render(s), nil
}

func (s *StandIn) updatePortalConfig(p params) (object, *apiError) {
	c := s.PortalConfigs.Get(p.id)
	if c == nil {
		return nil, noSuch("configuration", p.id, "id")
	}
	c.edit(p)
	return c.render(s), nil
}

func (c *portalConfig) edit(p params) {
	for _, name := range []string{"customer_update", "invoice_history", "payment_method_update", "subscription_cancel", "subscription_update"} {
		key := "features[" + name + "][enabled]"
		c.Features[name] = p.bool(key) || c.Features[name] && !p.Has(key)
	}
	if editable := p.list("features[customer_update][allowed_updates]"); len(editable) > 0 {
		c.Editable = editable
	}
}

func (s *StandIn) listPortalConfigs(p params) (object, *apiError) {
	return list(s, p, &s.PortalConfigs, s.PortalConfigs.IDs, func(*portalConfig) bool {
		return p.passes("active", "true") && p.passes("is_default", "false")
	})
}

type portalSession struct {
	record
	Customer, Config, ReturnURL string
}

func (s *StandIn) createPortalSession(p params) (object, *apiError) {
	if !p.Has("customer") {
		return nil, required("customer")
	}
	cus, refusal := s.liveCustomer(p.Get("customer"), "customer")
	config := s.PortalConfigs.Get(p.Get("configuration"))
	switch {
	case refusal != nil:
		return nil, refusal
	case !p.Has("configuration"):
		return nil, invalid("", "No configuration provided and your test mode default configuration has not been created. "+
			"Provide a configuration or create your default by saving your customer portal settings in test mode.")
	case config == nil:
		return nil, noSuch("configuration", p.Get("configuration"), "configuration")
	case p.Has("return_url") && !world.IsWebURL(p.Get("return_url")):
		return nil, invalid("return_url", "Not a valid URL").withCode("url_invalid")
	}
	ps := &portalSession{s.newRecord("bps", nil), cus.ID, config.ID, cmp.Or(p.Get("return_url"), config.ReturnURL)}
	s.Portals.Put(ps.ID, ps)
	return ps.with("billing_portal.session", object{
		"customer": cus.ID, "configuration": config.ID, "return_url": orNull(ps.ReturnURL), "locale": orNull(p.Get("locale")),
		"url": s.w.URL + "/stripe/portal/" + ps.ID,
	}), nil
}
