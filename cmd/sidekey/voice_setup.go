package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/voice"
)

func voiceSetupCommand(modelURL string) *cobra.Command {
	var from, to string
	cmd := &cobra.Command{
		Use:   "setup",
		Short: "Install the speaker model, and check for the digit recogniser",
		Args:  argsAsInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			setting := "voice: {enabled: true}"
			if to != "" {
				// The config would take a relative path from its own directory.
				path, err := filepath.Abs(to)
				if err != nil {
					return err
				}
				setting = fmt.Sprintf("voice: {enabled: true, model: %q}", path)
			} else {
				config, err := loadConfig(cmd)
				if err != nil {
					return err
				}
				to = filepath.Join(config.DataDir, voice.ModelFile)
			}
			if err := installModel(cmd.Context(), modelURL, from, to); err != nil {
				return err
			}
			if _, err := voice.FindRecognizer(); err != nil {
				return fmt.Errorf("the model is in %s, but %w, and then this command again", to, err)
			}
			return report(cmd, map[string]string{"model": to, "sha256": voice.ModelSHA256, "config": setting},
				fmt.Sprintf("The speaker model is in %s, and pocketsphinx is installed.", to),
				`Read in "sidekey docs voice" what voice does not stop. To turn it on, add this to the config:`,
				"",
				setting)
		},
	}
	cmd.Flags().StringVar(&from, "file", "", "take the model from this `file` instead of downloading it")
	cmd.Flags().StringVar(&to, "to", "", "write the model to this `path` (default DATA_DIR/"+voice.ModelFile+")")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

// installModel downloads only if it is given no file and the model is not in place already.
func installModel(ctx context.Context, url, from, to string) error {
	var model []byte
	var err error
	if from != "" {
		if model, err = readModelFile(from); err != nil {
			return fmt.Errorf("%s: %w; get it from %s", from, err, url)
		}
	} else if _, err = readModelFile(to); err == nil {
		return nil
	} else if model, err = downloadModel(ctx, url); err != nil {
		return fmt.Errorf("download the speaker model: %w; fetch %s another way, and name it with --file", err, url)
	}
	if err = os.MkdirAll(filepath.Dir(to), 0o700); err == nil {
		err = replaceFile(to, model)
	}
	if err != nil {
		return fmt.Errorf("write the speaker model: %w; name another file with --to", err)
	}
	return nil
}

func readModelFile(path string) ([]byte, error) {
	file, err := os.Open(path) //nolint:gosec // The admin names the file.
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return voice.ReadModel(file)
}

func downloadModel(ctx context.Context, url string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answered %s", resp.Status)
	}
	return voice.ReadModel(resp.Body)
}
