package provider

// Finding is the result of one of doctor's checks.
type Finding struct {
	Check string `json:"check"`
	// Level is ok, warning or error.
	Level   string `json:"level"`
	Message string `json:"message"`
	Fix     string `json:"fix,omitempty"`
}
