package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// savedState points at the live state, so one value serves saving and loading.
type savedState struct {
	ClockOffset                                time.Duration
	World, Stripe, Digistore24, PayPlus, Polar any
}

func (s *Sandbox) state() *savedState {
	return &savedState{time.Until(s.Now()), s.world, s.stripe, s.digistore, s.payplus, s.polar}
}

func (s *Sandbox) load() error {
	if s.config.StateFile == "" {
		return nil
	}
	data, err := os.ReadFile(s.config.StateFile)
	if errors.Is(err, fs.ErrNotExist) {
		s.world.Now, s.unsaved = s.Now(), true
		return s.save()
	}
	state := s.state()
	if err == nil {
		err = json.Unmarshal(data, state)
	}
	if err != nil {
		return fmt.Errorf("sandbox: read state file %s: %w", s.config.StateFile, err)
	}
	if s.clock.frozen {
		s.clock.set(s.world.Now)
	} else {
		s.clock.nanos.Store(int64(state.ClockOffset))
	}
	return nil
}

func (s *Sandbox) save() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.config.StateFile == "" || !s.unsaved {
		return nil
	}
	data, err := json.Marshal(s.state())
	if err == nil {
		err = replaceFile(s.config.StateFile, data)
	}
	if err != nil {
		return fmt.Errorf("sandbox: write state file: %w", err)
	}
	s.unsaved = false
	return nil
}

// replaceFile renames, so that a killed process leaves the old file whole.
func replaceFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path+".tmp", data, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}
