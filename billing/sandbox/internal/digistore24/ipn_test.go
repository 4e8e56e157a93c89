package digistore24

import "testing"

// The example from Digistore24's IPN guide, with an empty field added.
func TestSignMatchesThePublishedExample(t *testing.T) {
	const want = "342770076245D14ED7DF4D2E5D82216D7EDF8F9E7969B5964C9C5DCB53E962BBE" +
		"CD545E90422B5329C69554FD8B1A7E7410736615FCA7FB5CBB3624CC016E4BC"
	got := sign(fields{
		"buyer_email": "claus@domain-xyz.de", "order_id": "273732", "payment_id": "PAYID-39-22012",
		"transaction_amount": "17.00", "transaction_currency": "USD", "note": "",
	}, "xxxxx")
	if got != want {
		t.Fatalf("got %s", got)
	}
}
