package hooks

import (
	"cmp"
	"fmt"
	"html"
	"net/mail"
	"strings"

	"github.com/pocketbase/pocketbase/tools/mailer"

	"github.com/pockettill/pockettill/internal/notice"
)

// letter is a notice in words. To change them, bind to PocketBase's OnMailerSend and read the header X-PocketTill-Notice.
type letter struct{ subject, text, action string }

func (p *plugin) compose(n notice.Notice) letter {
	name, until := cmp.Or(n.Name, "your purchase"), n.Until.In(p.config.Location).Format("2 January 2006")
	switch n.Kind {
	case notice.PaymentFailed:
		access := "It is switched off. Update your card; if it stays off, subscribe again on your account page."
		if !n.Until.IsZero() {
			access = "You keep your access until " + until + "."
		}
		return letter{"Your payment for " + name + " failed", "We could not collect the payment for " + name + ". " + access, "Update your card"}
	case notice.QuotaLow, notice.QuotaReached:
		subject, text := "You are close to your limit on "+name, "You have used "+n.Used+" of "+n.Limit+" ("+name+")."
		if n.Kind == notice.QuotaReached {
			subject = "You have reached your limit on " + name
		}
		if !n.Until.IsZero() {
			text += " The count starts again on " + until + "."
		}
		return letter{subject, text, "See your plan"}
	case notice.Claim:
		return letter{"Finish setting up " + name,
			"Thank you for your order. Sign in or create an account through this link, and it is yours. Keep the link to yourself: whoever uses it first gets the purchase.",
			"Claim your purchase"}
	case notice.CancelYourself:
		return letter{"Please cancel your old subscription to " + name,
			"Your new purchase replaces your subscription to " + name + ", but we cannot stop that one for you. Cancel it, or it will be charged again.", "Cancel the old subscription"}
	case notice.DoubleSubscription:
		return letter{"You have two subscriptions running",
			"Your subscription to " + name + " overlaps with another one, and both will be charged. Cancel the one that you do not need.", "See your subscriptions"}
	case notice.Invitation:
		return letter{"You are invited to join " + name,
			"You are invited to share the plan of " + name + ". Accept with this e-mail address by " + until + ". If you did not expect this, ignore it.", "Accept the invitation"}
	default:
		return letter{"Billing events need your attention",
			"Some billing events have failed, are flagged, or have been retried for an hour. Customers may lack what they paid for. You get no further mail until the list has been empty.",
			"See the events"}
	}
}

func (p *plugin) mail(n notice.Notice) error {
	l, meta := p.compose(n), p.app.Settings().Meta
	return p.app.NewMailClient().Send(&mailer.Message{
		From:    mail.Address{Name: meta.SenderName, Address: meta.SenderAddress},
		To:      []mail.Address{{Address: n.To}},
		Subject: strings.Join(strings.Fields(l.subject), " "),
		Headers: map[string]string{"X-PocketTill-Notice": string(n.Kind)},
		Text:    fmt.Sprintf("%s\n\n%s: %s\n\n%s\n", l.text, l.action, n.Link, meta.AppName),
		HTML: fmt.Sprintf(`<p>%s</p><p><a href="%s">%s</a></p><p>%s</p>`,
			html.EscapeString(l.text), html.EscapeString(n.Link), html.EscapeString(l.action), html.EscapeString(meta.AppName)),
	})
}
