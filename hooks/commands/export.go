package commands

import (
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/spreadsheet"
	"github.com/pockettill/pockettill/internal/store"
)

type bookedPayment struct {
	PaidAt      time.Time `db:"paid_at" json:"paidAt"`
	Provider    string    `db:"provider" json:"provider"`
	ID          string    `db:"id" json:"id"`
	User        string    `db:"user" json:"user"`
	Email       string    `db:"email" json:"email"`
	Product     string    `db:"product" json:"product"`
	Amount      int64     `db:"amount" json:"amount"`
	Refunded    int64     `db:"refunded" json:"refunded"`
	Currency    string    `db:"currency" json:"currency"`
	Disputed    bool      `db:"disputed" json:"disputed"`
	PeriodStart time.Time `db:"period_start" json:"periodStart,omitzero"`
	PeriodEnd   time.Time `db:"period_end" json:"periodEnd,omitzero"`
	Tax         int64     `db:"tax" json:"tax"`
}

func (t *tool) export() *cobra.Command {
	command := &cobra.Command{
		Use:     "export",
		Short:   "Print payments as CSV, for bookkeeping",
		Long:    "Prints payments as CSV, oldest first. Times are in UTC. Amounts are decimals, or minor units with --json.\nThe amount is gross, and the tax is the part of it that the provider reports as tax.",
		Example: "  pockettill billing export --from 2030-01-01 --to 2030-01-31 > january.csv",
	}
	asJSON := jsonFlag(command)
	fromFlag := command.Flags().String("from", "", "the first day")
	toFlag := command.Flags().String("to", "", "the last day")

	return t.runs(command, func(c *cobra.Command, _ []string) error {
		from, err := parseDate("from", *fromFlag)
		if err != nil {
			return err
		}
		to, err := parseEnd("to", *toFlag)
		if err != nil {
			return err
		}
		if !to.IsZero() && !to.After(from) {
			return errors.New("--from is after --to")
		}
		payments, err := store.List[bookedPayment](t.app, `SELECT p.paid_at, p.provider, p.provider_payment_id, p.user,
				coalesce(u.email, c.email), p.description, p.amount, p.refunded, p.currency, p.disputed, p.period_start, p.period_end, p.tax
			FROM billing_payments p LEFT JOIN {{users}} u ON u.id = p.user
				LEFT JOIN billing_customers c ON c.provider = p.provider AND c.reference = p.reference
			WHERE p.paid_at >= ?1 AND (?2 = '' OR p.paid_at < ?2) ORDER BY p.paid_at, p.rowid`, from, to)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(c, append([]bookedPayment{}, payments...))
		}
		sheet := spreadsheet.NewWriter(c.OutOrStdout(),
			"paid_at", "provider", "payment_id", "user", "email", "product", "amount", "refunded", "currency", "disputed", "period_start", "period_end", "tax")
		for _, p := range payments {
			sheet.Row(spreadsheet.Time(p.PaidAt), p.Provider, spreadsheet.Text(p.ID), p.User, spreadsheet.Text(p.Email), spreadsheet.Text(p.Product),
				money.Format(p.Amount, p.Currency), money.Format(p.Refunded, p.Currency), spreadsheet.Text(p.Currency), strconv.FormatBool(p.Disputed),
				spreadsheet.Time(p.PeriodStart), spreadsheet.Time(p.PeriodEnd), money.Format(p.Tax, p.Currency))
		}
		return sheet.Flush()
	})
}
