package web

import (
	"encoding/json"
	"net/http"

	"recorderd/control"
)

const maxSettingsBytes = 4 << 10

// changeSettings takes an object of config keys and their new values.
func (a *api) changeSettings(w http.ResponseWriter, r *http.Request) {
	var values map[string]string
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxSettingsBytes)).Decode(&values); err != nil {
		fail(w, http.StatusBadRequest, control.BadRequest, "the settings must be a short JSON object of texts")
		return
	}
	name := r.PathValue("channel")
	if err := a.daemon.ChangeSettings(name, values); err != nil {
		fail(w, http.StatusBadRequest, control.BadRequest, err.Error())
		return
	}
	send(w, http.StatusOK, a.daemon.Settings(name))
}
