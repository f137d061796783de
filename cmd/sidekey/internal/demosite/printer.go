package demosite

import (
	"encoding/json"
	"html/template"
	"net/http"
	"strings"
	"sync"
)

var printerPage = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(files, "templates/printer.html"))
})

// newPrinter returns an app with no sign-in code. It believes the headers that the proxy before it has set.
// Its page links back to website.
func newPrinter(website string) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /static/", http.FileServerFS(files))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		headers := map[string]string{}
		for name, values := range r.Header {
			if isIdentity(name) {
				headers[name] = strings.Join(values, ", ")
			}
		}
		// This fails only if the browser has gone.
		_ = printerPage().Execute(w, map[string]any{"Website": website, "User": r.Header.Get("Remote-User"), "Headers": headers})
	})
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string]string{"state": "ready to print"}) // The browser has gone.
	})
	return mux
}
