issuer: http://localhost
admin: {groups: [it]}
organisation: {colour: '#A0C'}
mail: {url: 'smtps://id:hunter2@mail.example.com', from: a@b.c}