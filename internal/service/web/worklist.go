package web

import (
	"encoding/json"
	"net/http"

	"recorderd/control"
)

// worklist gives the batch sheet's rows, and what a start with ?name= would find.
func (a *api) worklist(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	request := control.WorklistRequest{Version: query.Get("version"), Name: query.Get("name")}
	reply, _ := json.Marshal(a.daemon.Worklist(request)) // only text and numbers
	sendJSON(w, http.StatusOK, reply)
}
