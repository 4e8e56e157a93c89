package provider

// Kind is what sort of thing a product is.
type Kind string

// The kinds of product.
const (
	Plan      Kind = "plan"
	TokenPack Kind = "token_pack"
	Addon     Kind = "addon"
)

// Interval is how often a price is charged.
type Interval string

// The intervals of a price.
const (
	Month    Interval = "month"
	Quarter  Interval = "quarter"
	HalfYear Interval = "half_year"
	Year     Interval = "year"
	Once     Interval = "once"
)

// Months is the length of the interval; 0 for Once.
func (i Interval) Months() int {
	switch i {
	case Month:
		return 1
	case Quarter:
		return 3
	case HalfYear:
		return 6
	case Year:
		return 12
	default:
		return 0
	}
}

// TaxBehavior says whether a price's amount includes tax.
type TaxBehavior string

// The tax behaviours of a price.
const (
	TaxInclusive TaxBehavior = "inclusive"
	TaxExclusive TaxBehavior = "exclusive"
)

// TokenExpiry says whether a product's tokens lapse.
type TokenExpiry string

// When tokens lapse. Empty is the same as never.
const (
	ExpireNever TokenExpiry = "never"
	// ExpireWithPeriod has them come month by month, and lapse at each month's end.
	ExpireWithPeriod TokenExpiry = "period"
)

// Unlimited is the quota that is never reached.
const Unlimited = -1

// Product is a row of billing_products.
type Product struct {
	ID          string           `db:"id" json:"-"`
	Slug        string           `db:"slug" json:"slug"`
	Kind        Kind             `db:"kind" json:"kind"`
	Name        string           `db:"name" json:"name"`
	Description string           `db:"description" json:"description"`
	Rank        int64            `db:"rank" json:"rank"`
	Quotas      map[string]int64 `db:"quotas" json:"quotas"`
	Features    map[string]any   `db:"features" json:"features"`
	Overage     map[string]int64 `db:"overage" json:"overage"`
	Tokens      int64            `db:"tokens" json:"tokens"`
	Seats       int64            `db:"seats" json:"seats"`
	Popular     bool             `db:"popular" json:"popular"`
	Active      bool             `db:"active" json:"-"`
	// Benefits are the operator's own lines for the pricing card, one on each line.
	Benefits     string      `db:"benefits" json:"-"`
	TokensExpire TokenExpiry `db:"tokens_expire" json:"tokensExpire,omitempty"`
	// QuotasPerSeat and TokensPerSeat multiply Quotas and Tokens by the seats that the product gives.
	QuotasPerSeat bool `db:"quotas_per_seat" json:"quotasPerSeat,omitempty"`
	TokensPerSeat bool `db:"tokens_per_seat" json:"tokensPerSeat,omitempty"`

	// Prices is filled by billing.Service.Catalog.
	Prices []Price `json:"prices"`
}

// Price is a row of billing_prices.
type Price struct {
	ID              string   `db:"id" json:"-"`
	Slug            string   `db:"slug" json:"slug"`
	ProductID       string   `db:"product" json:"-"`
	Provider        string   `db:"provider" json:"provider"`
	ProviderPriceID string   `db:"provider_price_id" json:"-"`
	Amount          int64    `db:"amount" json:"amount"`
	Currency        string   `db:"currency" json:"currency"`
	Interval        Interval `db:"interval" json:"interval"`
	TrialDays       int64    `db:"trial_days" json:"trialDays"`
	Active          bool     `db:"active" json:"-"`
	// TaxBehavior is empty where the provider adds no tax, or has not said.
	TaxBehavior TaxBehavior `db:"tax_behavior" json:"taxBehavior"`
	// PerSeat says that Amount is for each seat, and that the buyer chooses how many.
	PerSeat bool `db:"per_seat" json:"perSeat,omitempty"`
}
