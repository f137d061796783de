package idp

import "github.com/labstack/echo/v4"

// Routes returns every route of an issuer that has no path.
func (p *Provider) Routes() []*echo.Route { return p.handler.(*echo.Echo).Routes() }
