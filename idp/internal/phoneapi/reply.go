package phoneapi

import (
	"net/http"

	"github.com/labstack/echo/v4"
)

func done(c echo.Context) error { return c.NoContent(http.StatusNoContent) }

// doneUnless replies with nothing, unless there is an error.
func doneUnless(c echo.Context, err error) error {
	if err != nil {
		return err
	}
	return done(c)
}

// reply sends value, unless there is an error.
func reply(c echo.Context, value any, err error) error {
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, value)
}
