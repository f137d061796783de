package idp_test

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp"
)

func TestTheOrganisationBrandsPagesAndTheAppAtAReload(t *testing.T) {
	w, red := start(t), color.RGBA{200, 0, 0, 255}
	logo, file := image.NewRGBA(image.Rect(0, 0, 300, 100)), new(bytes.Buffer)
	draw.Draw(logo, logo.Bounds(), image.NewUniform(red), image.Point{}, draw.Src)
	check(t, png.Encode(file, logo))
	const name = `R&D "<Lab>"`
	c := w.Config
	c.Organisation = idp.Organisation{Name: name, Logo: filepath.Join(t.TempDir(), "logo.png"), Colour: "#A0C", Help: "tel:+15550100"}
	check(t, os.WriteFile(c.Organisation.Logo, file.Bytes(), 0o600))
	check(t, w.Provider().Reload(c))
	get := func(path string) string { return w.browser.Get(w.Issuer + path).Body }

	page := w.open()
	equal(t, "the page's name and help", []string{page.Find(`class="brand".*<bdi>(.*)</bdi>`), page.Find(`href="([^"]+)"[^>]*>Get help`)}, []string{name, "tel:+15550100"})
	equal(t, "the app's name", []any{succeeds(t, w.browser.Get(w.Issuer+"/phone/manifest.json"))["name"], w.browser.Get(w.Issuer + "/phone/").Find(`<title>(.*)<`)}, []any{name, name})
	contains(t, get("/phone/brand.js"), `HELP = "tel:+15550100"`)
	contains(t, get("/static/style.css"), "--accent: #aa00cc;")
	contains(t, get("/static/icon.svg"), "data:image/png")
	icon, err := png.Decode(strings.NewReader(get("/phone/icons/maskable-512.png")))
	check(t, err)
	equal(t, "the icon's size, middle and edge", []bool{icon.Bounds().Dx() == 512, icon.At(256, 256) == red, icon.At(60, 256) == color.RGBA{255, 255, 255, 255}}, []bool{true, true, true})

	check(t, os.WriteFile(c.Organisation.Logo, []byte("<svg/>"), 0o600))
	contains(t, codeOf(w.Provider().Reload(c)), "no PNG or JPEG")
}

func TestTheHomePageListsTheAppsThatAUserMayOpen(t *testing.T) {
	w := start(t, withAdmin, withPlaces,
		withClient(idp.Client{ID: "payroll", AllowedGroups: []string{"finance"}}), withClient(idp.Client{ID: "till", Places: []string{"Office"}}),
		withClient(idp.Client{ID: "robot", Secret: "x", Grants: machine}), withClient(idp.Client{ID: "cli", RedirectURIs: []string{"http://127.0.0.1/cb"}}),
		withClient(idp.Client{ID: "shop", AllowedGroups: []string{"staff"}, HomeURL: "https://shop.example.com/start"}))
	check(t, w.SaveClient(t, clients.Settings{ID: "printer", Gate: []string{printer}}))
	apps := func(body string) (list []string) {
		for _, link := range regexp.MustCompile(`class="button" href="([^"]+)"><bdi>`).FindAllStringSubmatch(body, -1) {
			list = append(list, link[1])
		}
		return list
	}
	want := []string{printer, "https://shop.example.com/start", "https://wiki.example.com"}
	equal(t, "for a stranger", apps(w.browser.Get(w.Issuer).Body), []string(nil))
	w.signIn(own)
	equal(t, "on her own computer", apps(w.browser.Get(w.Issuer).Body), want)

	atKiosk := seat{w, w.sameOrigin(), w.alice}
	equal(t, "at a kiosk", apps(atKiosk.signIn("/home/signin", kiosk).Body), want)
	equal(t, "the console, with that cookie", verdict(atKiosk.get("/")), "not signed in")
	contains(t, atKiosk.Post(w.Issuer+"/home/signout", nil).Body, "signed out")
	equal(t, "after signing out", apps(atKiosk.Get(w.Issuer).Body), []string(nil))
}
