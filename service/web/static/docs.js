// Without `validatorUrl: null`, Swagger UI asks a public host to validate the schema.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#swagger", deepLinking: true, validatorUrl: null });
