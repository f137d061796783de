package guard_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/internal/guard"
)

func TestAPanicBecomesAnErrorThatSaysWhere(t *testing.T) {
	err := guard.Func(func() error { panic("out of range") })()
	if err == nil || !strings.Contains(err.Error(), "out of range") || !strings.Contains(err.Error(), "guard_test.go") {
		t.Errorf("got %v", err)
	}
	if err := guard.Run(func() error { return io.EOF }); !errors.Is(err, io.EOF) {
		t.Errorf("an ordinary error became %v", err)
	}
}
