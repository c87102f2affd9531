package btptest

import (
	"maps"

	"github.com/temporal-btp/btp/internal/catalogue"
)

// UseServices lets transactions name the services of a catalogue, as worker.Options.Services does. Call it before
// ExecuteWorkflow. Their requests are really sent, so the file should give the URLs of the test's own servers.
func (c *Coordinator) UseServices(path string) error {
	loaded, err := catalogue.Load(path)
	if err != nil {
		return err
	}
	c.catalogue = loaded
	// The workflows that New has registered share this map.
	clear(c.host.Settings.Services)
	maps.Copy(c.host.Settings.Services, loaded.Services())
	return nil
}
